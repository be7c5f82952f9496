"""What every object is built from: records, field checks, arrays, errors and recorded calls."""

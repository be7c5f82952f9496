"""Take members' details out of results: for a report, an export, or a store that is not to hold them."""

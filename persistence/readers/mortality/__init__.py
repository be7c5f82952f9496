"""Read deaths, exposures and rates."""

from longevity.persistence.readers.mortality.surface import read_surface as read_surface

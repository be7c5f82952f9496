"""From a dependence structure to paths of death rates."""

"""Many contracts at once, in whole-number arithmetic on arrays. It equals `costs.contract`."""

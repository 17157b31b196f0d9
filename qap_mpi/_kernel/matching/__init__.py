"""The compiled steps of the search that matches two sparse graphs."""

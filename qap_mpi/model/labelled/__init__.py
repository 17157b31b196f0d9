"""Problems with names: the public Instance, what users give by label, and the catalogue."""

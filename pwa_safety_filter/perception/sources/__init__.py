"""One module for each `sensors.<name>.type`, under that name. Each defines one `Source`."""

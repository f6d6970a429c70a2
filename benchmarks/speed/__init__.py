"""A step against the paper's pipeline, a MIQP solver and cbfpy."""

"""One result from several: of methods on one lead, or of the leads of one recording."""

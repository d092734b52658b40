"""The parts of `Shop`, one for each kind of request."""

"""An epoch against the models: selection, noise and cycle slips."""

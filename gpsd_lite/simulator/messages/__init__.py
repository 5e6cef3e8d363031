"""The navigation messages, encoded with the tables and the parity functions that `broadcast` decodes them with."""

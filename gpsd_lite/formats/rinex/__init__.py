"""RINEX 3.04. A header depends on all that follows it, so both writers keep their records in a spool until the end."""

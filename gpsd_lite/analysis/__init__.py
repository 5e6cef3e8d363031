"""What `explain`, `plan` and `report` show."""

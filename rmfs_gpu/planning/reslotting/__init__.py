"""`rmfs plan` from the warehouse as it stands: rules, a move budget, and the list of moves."""

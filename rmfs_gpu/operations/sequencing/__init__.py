"""From a backlog and a stock to each station's orders and picks."""

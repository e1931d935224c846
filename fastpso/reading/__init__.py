"""Text files and tables, as people and their spreadsheets save them."""

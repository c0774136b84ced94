"""From words to trees."""

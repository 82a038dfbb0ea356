"""The `profile` family: the daily and weekly habits of whatever people drive."""

"""What a change to a plan or an index would do to bills, seen before it is made."""

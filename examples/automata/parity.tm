# Accepts an input with an even number of ones.
cells 5
input 1 0 1 0
start even
accept done
even 0 -> even 0 right
even 1 -> odd 1 right
odd 0 -> odd 0 right
odd 1 -> even 1 right
even _ -> done _ stay

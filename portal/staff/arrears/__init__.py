"""The arrears work list, and the steps that staff take from it."""

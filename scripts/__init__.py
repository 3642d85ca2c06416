"""One script for each rule, by stage. They are a package only so that tests and checks can import them."""

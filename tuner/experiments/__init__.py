"""The whole experiment: tune several families repeatedly, choose winners, and test them on every family."""

"""The knapsack problem with conflicts as a kind of target, and the verbs that only it has."""

"""The containers in both forms, and the choice between the two builds."""

"""The methods that find u on a numbered network. They know connectivity and one model of failures."""

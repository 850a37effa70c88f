"""The methods that lose, each within a bound."""

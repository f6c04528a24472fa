"""Stellar physics: IMF, lifetimes, delay times and yields, integrated into one table of ejecta by age."""

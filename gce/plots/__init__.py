"""Figures. Each function draws one Result into one matplotlib Figure."""

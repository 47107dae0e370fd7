"""Mikhailov and Soifer: states and continuous-time parameters together."""

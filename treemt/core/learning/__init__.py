"""Boosted trees and networks. They see keys and numbers, and no tree or rule."""

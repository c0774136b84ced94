"""Boosted trees and neural networks, over hashed keys and numbers rather than parses or rules."""

"""From raw text to trees and links, and back: adapters for spaCy, eflomal and sacremoses."""

"""The things that are translated: text, trees and corpora, and the files that they come in."""

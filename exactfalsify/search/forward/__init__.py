"""Unrolling a model forwards in floats, and writing what was found as path trees and polyhedral regions."""

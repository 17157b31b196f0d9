"""The checker of certificates, which docs/certificates.md describes.

It imports only NumPy and the standard library, so that no fault of the solver can also be a fault of its check.
"""

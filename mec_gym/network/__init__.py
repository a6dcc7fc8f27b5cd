"""Devices moving among several servers: what OORAA and OMORA share."""

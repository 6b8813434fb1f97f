"""Tests of edges, comparisons of groups, and the joint fit."""

"""Populations of ON and OFF cells with one threshold each (Gjorgjieva, Meister and Sompolinsky 2019).

An ON cell fires Poisson spikes with a given mean count when the stimulus is above its threshold, an OFF
cell when it is below. Cells run along the last axis of every array; leading axes are separate populations.
"""

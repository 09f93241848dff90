"""Full references for the short citations that methods paragraphs use."""

REFERENCES = {
    "Blahut 1972": "Blahut RE (1972). Computation of channel capacity and rate-distortion functions. IEEE "
    "Transactions on Information Theory 18, 460–473.",
    "Clauset et al. 2009": "Clauset A, Shalizi CR, Newman MEJ (2009). Power-law distributions in empirical "
    "data. SIAM Review 51, 661–703.",
    "Dempster et al. 1977": "Dempster AP, Laird NM, Rubin DB (1977). Maximum likelihood from incomplete data "
    "via the EM algorithm. Journal of the Royal Statistical Society B 39, 1–38.",
    "Doi and Lewicki 2007": "Doi E, Lewicki MS (2007). A theory of retinal population coding. Advances in "
    "Neural Information Processing Systems 19.",
    "Doi and Lewicki 2014": "Doi E, Lewicki MS (2014). A simple model of optimal population coding for sensory "
    "systems. PLoS Computational Biology 10, e1003761.",
    "Doi et al. 2012": "Doi E, Gauthier JL, Field GD, Shlens J, Sher A, Greschner M, Machado TA, Jepson LH, "
    "Mathieson K, Gunning DE, Litke AM, Paninski L, Chichilnisky EJ, Simoncelli EP (2012). Efficient coding "
    "of spatial information in the primate retina. Journal of Neuroscience 32, 16256–16264.",
    "Ganguli and Simoncelli 2016": "Ganguli D, Simoncelli EP (2016). Neural and perceptual signatures of "
    "efficient sensory coding. arXiv:1603.00058.",
    "Gjorgjieva et al. 2019": "Gjorgjieva J, Meister M, Sompolinsky H (2019). Functional diversity among "
    "sensory neurons from efficient coding principles. PLoS Computational Biology 15, e1007476.",
    "Holm 1979": "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal "
    "of Statistics 6, 65–70.",
    "Kanitscheider et al. 2015": "Kanitscheider I, Coen-Cagli R, Kohn A, Pouget A (2015). Measuring Fisher "
    "information accurately in correlated neural populations. PLoS Computational Biology 11, e1004218.",
    "Navarro et al. 1993": "Navarro R, Artal P, Williams DR (1993). Modulation transfer of the human eye as a "
    "function of retinal eccentricity. Journal of the Optical Society of America A 10, 201–212.",
    "Nover et al. 2005": "Nover H, Anderson C, DeAngelis G (2005). A logarithmic, scale-invariant "
    "representation of speed in macaque middle temporal area accounts for speed discrimination performance. "
    "Journal of Neuroscience 25, 10049–10060.",
}


def cited_in(text: str) -> list[str]:
    """The references that `text` cites, as 'Doi et al. 2012' or 'Doi et al. (2012)'."""
    bare = text.replace("(", "")
    return [reference for short, reference in sorted(REFERENCES.items()) if short in bare]

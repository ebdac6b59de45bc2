"""Helén and Virtanen 2005: separate drums by factorization and a support vector machine.

2    Non-negative matrix factorization    papers.nmf
3.1  Feature extraction                   component_features
3.2  Classification                       nmf_svm.NmfSvm, papers.svm
3.3  Synthesis                            nmf_svm.Components
4.1  Training                             training.papers.nmf_svm
"""

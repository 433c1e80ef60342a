"""The estimators of Poloni and Sbrana's model, in the order of their paper.

==========================================  =========================================
In the paper                                Here
==========================================  =========================================
Proposition 1, the scalar reduced form      `mvhp.model.reduced_form.scalar_ma`
Proposition 2, decoupling and the VMA(2)    `mvhp.core.decoupling`, `reduced_form.vma`
Section 3, META                             `meta`, with its scalar fits in `profile`
Section 3, the repair of its covariances    `ridge`
Theorem 1, META's asymptotic distribution   `mvhp.inference.asymptotic`
Section 4, joint maximum likelihood         `ml`, with its parameters in `roots`
Section 4, ARIMA-model-based trends         `amb`
==========================================  =========================================

Three estimators of the same model are not in the paper: `univariate` fits each series alone,
`factor` gives both covariances a few common factors, and `auto` chooses among those and `ml`.
"""

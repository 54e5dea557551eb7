from trm_stochastic.cli import main

main()

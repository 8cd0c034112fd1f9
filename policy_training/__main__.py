from policy_training.cli import main

main()

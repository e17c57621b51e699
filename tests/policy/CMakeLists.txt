add_unit_tests(policy test_pki)

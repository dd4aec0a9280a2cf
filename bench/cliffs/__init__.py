"""The search for workloads on which the defaults lose to glibc."""

report {
  title       = "Can two workers deadlock on their locks?"
  description = <<-EOT
    A writer and a backup job each need the locks of an index and of a log. If they take them in opposite
    orders, each can end up holding the lock that the other waits for. If both start with the index, they cannot.

    The nets have no times, so the answer holds at any speed. Open a net for its invariants, and for the
    reachability tree, which shows the firings that lead to the deadlock.
  EOT
}

petri_net "locks" {
  # The lock that the backup job takes first, and then second.
  for_each = { opposite = ["log", "index"], same = ["index", "log"] }

  place "index" { tokens = 1 }
  place "log" { tokens = 1 }
  place "writer_idle" { tokens = 1 }
  place "writer_waits" {}
  place "writer_works" {}
  place "backup_idle" { tokens = 1 }
  place "backup_waits" {}
  place "backup_works" {}

  transition "writer_first" {
    input  = { writer_idle = 1, index = 1 }
    output = { writer_waits = 1 }
  }
  transition "writer_second" {
    input  = { writer_waits = 1, log = 1 }
    output = { writer_works = 1 }
  }
  transition "writer_done" {
    input  = { writer_works = 1 }
    output = { writer_idle = 1, index = 1, log = 1 }
  }
  transition "backup_first" {
    input  = { backup_idle = 1, (each.value[0]) = 1 }
    output = { backup_waits = 1 }
  }
  transition "backup_second" {
    input  = { backup_waits = 1, (each.value[1]) = 1 }
    output = { backup_works = 1 }
  }
  transition "backup_done" {
    input  = { backup_works = 1 }
    output = { backup_idle = 1, index = 1, log = 1 }
  }
}

output "deadlocks" {
  description = "Reachable states in which neither can go on"
  value       = { for order, net in petri_net.locks : order => net.deadlocks }
}

check "one_order_is_safe" {
  condition = petri_net.locks["same"].live
  message   = "Some step can be blocked for good, even with the locks in one order."
}

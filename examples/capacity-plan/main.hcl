report {
  title       = "Checkout capacity plan"
  description = <<-EOT
    How much can traffic grow before checkout breaks its promise, and how many workers
    does each growth scenario need?

    Headroom is the largest multiple of today's peak that meets every service level.
    The folder is laid out as a team would keep it in git, with CI running kendall run --check.
  EOT
}

queue "app" {
  arrival = poisson(var.peak * var.growth)
  service = exponential("40ms")
  servers = var.workers
}

queue "database" {
  description = "Each request makes three queries."
  arrival     = poisson(3 * queue.app.throughput)
  service     = exponential("4ms")
  servers     = var.connections
}

locals {
  app_is_quick     = queue.app.response_p99 <= var.target
  database_is_calm = queue.database.utilization <= "75%"
}

optimize "headroom" {
  vary       = { growth = between(0.1, 5) }
  maximize   = var.growth
  subject_to = [local.app_is_quick, local.database_is_calm]
}

optimize "fleet" {
  vary       = { workers = range(4, 129, 4) }
  minimize   = var.workers
  subject_to = [local.app_is_quick]
}

sweep "scenarios" {
  rows = csv("scenarios.csv")
  outputs = {
    p99_as_built   = queue.app.response_p99
    database_busy  = queue.database.utilization
    workers_needed = optimize.fleet.best.workers
  }
  plot {
    title = "Workers needed"
    x     = "scenario"
    y     = "workers_needed"
  }
}

output "headroom" { value = optimize.headroom.best.growth }

report {
  title       = "How many users can a three-tier service carry?"
  description = <<-EOT
    Users think, send a request, and wait for the page. A request passes the web tier, calls the
    application a few times, and most calls query the database. Throughput grows with the users until
    the station with the greatest demand saturates; from there on each new user only adds to the wait.
    The bounds need nothing but the demands, and the exact curve runs between them.
  EOT
}

variable "users" { default = 200 }
variable "app_servers" { default = 4 }

network "shop" {
  population = var.users
  reference  = "users"

  station "users" {
    servers = inf
    service = exponential("7s")
    route   = { web = 1 }
  }
  station "web" {
    discipline = "ps"
    service    = lognormal("3ms", 2)
    route      = { app = 0.75, users = 0.25 }
  }
  station "app" {
    servers = var.app_servers
    service = exponential("25ms")
    route   = { db = 0.8, web = 0.2 }
  }
  station "db" {
    service = exponential("10ms")
    route   = { web = 1 }
  }
}

sweep "load" {
  vary = { users = range(20, 520, 20) }
  outputs = {
    throughput = network.shop.throughput
    at_least   = network.shop.throughput_lower
    at_most    = network.shop.throughput_upper
    response   = network.shop.response_mean
  }
  plot {
    x     = "users"
    y     = ["at_least", "throughput", "at_most"]
    title = "Throughput and its bounds"
  }
  plot {
    x     = "users"
    y     = "response"
    title = "Mean time for a page"
  }
}

optimize "capacity" {
  vary       = { users = range(1, 501) }
  maximize   = var.users
  subject_to = [network.shop.response_mean <= "500ms"]
}

output "bottleneck" {
  description = "The station to speed up first"
  value       = network.shop.bottleneck
}

output "most_users" {
  description = "The most users for whom a page takes half a second in the mean"
  value       = optimize.capacity.best.users
}

check "page_time" {
  condition = network.shop.response_mean < "500ms"
  message   = "A page takes over half a second: speed up the bottleneck."
}

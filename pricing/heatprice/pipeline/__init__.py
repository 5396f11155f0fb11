"""All that writes to a workspace: intake, pricing, approval, publishing, update."""

"""What a ranking means, in sentences: above all, where Reed-Solomon is the better choice."""

from storage.analysis.chooser import Option, frontier, reed_solomon_rival

__all__ = ["advise"]


def advise(options: list[Option]) -> list[str]:
    best = frontier(options)
    local = [option for option in best if option.reads < option.code.k]
    if not local:
        if any(option.is_reed_solomon for option in best):
            return [
                "Reed-Solomon is the better choice here: no locally repairable code that fits "
                "repairs from fewer shards in as little space."
            ]
        return []
    advice = []
    if best[0].is_reed_solomon:
        advice.append(
            f"Reed-Solomon is the better choice below {local[0].overhead:.2f}x: "
            f"{best[0].code.spec} takes the least space, {best[0].overhead:.2f}x."
        )
    pairs = [(o, rival) for o in local if (rival := reed_solomon_rival(o, options, "reads"))]
    if pairs:
        option, rival = max(pairs, key=lambda pair: pair[1].reads - pair[0].reads)
        advice.append(
            f"Local repair saves most with {option.code.spec}, which reads {option.reads:.3g} "
            f"where Reed-Solomon in no more space reads {rival.reads:.3g} ({rival.code.spec})."
        )
        safest = reed_solomon_rival(option, options, "loss")
        if safest and safest.yearly_loss < option.yearly_loss:
            advice.append(
                "For durability in that space Reed-Solomon is the better choice: "
                f"{safest.code.spec} reads {safest.reads:.3g}, but its yearly loss is "
                f"{safest.yearly_loss:.1e} against {option.yearly_loss:.1e}."
            )
    return advice

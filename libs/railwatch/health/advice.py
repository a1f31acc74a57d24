"""What a crew is told about findings that come from comparing neighbours."""

from railwatch.analysis.advice import Advice, Text

LINE_ADVICE: dict[str, Advice] = {
    "decline": Advice(
        Text("Heading for its limit", "Наближення до межі"),
        Text(
            "The section declines while its neighbours hold: a corroding bond or connector, "
            "fouled ballast, or an ageing feed.",
            "Показник секції знижується, а сусідніх — ні: корозія з'єднувача чи перемички, "
            "забруднений баласт або старіння апаратури живлення.",
        ),
        Text(
            "Check the rail bonds and lead connections, then the drainage and the feed voltage.",
            "Перевірте рейкові з'єднувачі та перемички, далі водовідведення й напругу живлення.",
        ),
        "signalling",
    ),
    "decline.intermittent": Advice(
        Text("Intermittent drops", "Періодичні провали"),
        Text(
            "A loose bond, lead or terminal, or an insulated joint that closes in the heat.",
            "Ослаблений з'єднувач, перемичка чи клема або ізостик, що замикається у спеку.",
        ),
        Text(
            "Tap each bond and lead connection while watching the level, and test the joints.",
            "Простукайте кожен з'єднувач і перемичку, стежачи за рівнем, та перевірте ізостики.",
        ),
        "signalling",
    ),
    "false_occupancy": Advice(
        Text("False occupancy", "Хибна зайнятість"),
        Text(
            "A broken rail or bond, a short between the rails, or a failed feed.",
            "Злам рейки чи обрив з'єднувача, замикання рейок або відмова живлення.",
        ),
        Text(
            "Ask the dispatcher whether a vehicle was put on the track. Then measure the feed "
            "and walk the section.",
            "З'ясуйте в диспетчера, чи не ставили на колію рухому одиницю. Далі виміряйте "
            "живлення та огляньте секцію.",
        ),
        "signalling",
    ),
    "lost_shunt": Advice(
        Text("Lost shunt", "Втрата шунта"),
        Text(
            "Rust, sand or leaves on the rail head, or a receiver fed from elsewhere.",
            "Іржа, пісок чи листя на головці рейки або стороннє живлення приймача.",
        ),
        Text(
            "Tell the dispatcher, then test the section along its length with the 0.06 Ω shunt.",
            "Повідомте диспетчера, далі перевірте секцію по всій довжині шунтом 0,06 Ом.",
        ),
        "signalling",
    ),
}
